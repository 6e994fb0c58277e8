"""The solving methods, each whole in one folder: what it recognises, how it reasons, and its plug-ins."""
