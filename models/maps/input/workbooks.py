"""The sheets of a spreadsheet, from Excel or from LibreOffice."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.models.maps.input import gdal
from cspc.models.maps.input.datasets import Dataset
from cspc.models.maps.input.values import cell_text

Cells = tuple[int, Sequence[object]]  # a line's number, and its values before they are made text


def read_sheets(workbook: Dataset) -> dict[str, list[Cells]]:
    """By each sheet's name, its rows that are not blank."""
    if workbook.format == "xls":
        raise InputError("it is an old or a locked Excel file; save it as .xlsx or CSV", workbook.file)
    with ZipFile(workbook.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.DECOMPRESSED_BYTES:
            raise Unsupported(
                f"it unpacks to over the limit of {limits.DECOMPRESSED_BYTES >> 20} MB", workbook.file
            )
    return {
        name: [(line, row) for line, row in enumerate(rows, 1) if "".join(map(cell_text, row)).strip()]
        for name, rows in (_from_ods if workbook.format == "ods" else _from_xlsx)(workbook).items()
    }


def _from_xlsx(workbook: Dataset) -> dict[str, list[Sequence[object]]]:
    import openpyxl

    data = io.BytesIO(workbook.content())
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs record a wrong size
            return {sheet.title: list(sheet.values) for sheet in sheets}
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"cannot read it as an .xlsx workbook: {error}", workbook.file) from None


def _from_ods(workbook: Dataset) -> dict[str, list[Sequence[object]]]:
    with TemporaryDirectory(prefix="cspc-") as scratch:
        opened = gdal.prepare(workbook, Path(scratch, "sheets"))
        fields = {
            name: gdal.read_layer(opened, name, "sheet")[2] for name, _ in gdal.layers(opened, "sheets")
        }
    return {str(name): list(zip(*columns.values())) for name, columns in fields.items()}
