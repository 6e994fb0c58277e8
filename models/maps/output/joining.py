"""Give the user's own columns back, beside the result's."""

from collections.abc import Callable, Collection
from typing import Any

from cspc.models.maps.input.values import cell_text
from cspc.models.maps.output.records import Outcome

Table = dict[str, list[Any]]  # columns by their names


def own_columns(rows: list[Outcome]) -> Table:
    """The list's columns, in its order."""
    headings = dict.fromkeys(heading for outcome in rows for heading in outcome.row.columns)
    return {heading: [outcome.row.columns.get(heading) for outcome in rows] for heading in headings}


def joined(
    ours: Table, theirs: Table, reserved: Collection[str] = (), fold: Callable[[str], str] = str
) -> Table:
    """Both sets of columns. `fold` gives what two names share if the format cannot tell them apart.

    >>> joined({"street": ["Elm St"], "status": ["placed"]}, {"street": ["Elm St"], "status": ["paid"]})
    {'street': ['Elm St'], 'status': ['placed'], 'input_status': ['paid']}
    """
    names = output_names(ours, theirs, reserved, fold)
    return ours | {new: theirs[old] for old, new in names.items()}


def output_names(
    ours: Table, theirs: Table, reserved: Collection[str] = (), fold: Callable[[str], str] = str
) -> dict[str, str]:
    """What each of their columns is called beside ours. One that ours repeats is left out."""
    names, taken = {}, {fold(name) for name in (*ours, *reserved)}
    for name, values in theirs.items():
        if name in ("street", "number", "id") and name in ours and _repeats(ours[name], values):
            continue
        new = name
        while fold(new) in taken or (new != name and new in theirs):
            new = f"input_{new}"
        names[name] = new
        taken.add(fold(new))
    return names


def _repeats(ours: list[Any], theirs: list[Any]) -> bool:
    return all(their is None or cell_text(our) == cell_text(their) for our, their in zip(ours, theirs))
