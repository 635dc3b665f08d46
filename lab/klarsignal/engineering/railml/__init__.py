"""Turns railML 2.2 to 2.5 and 3.1 to 3.3 infrastructure into a plant, and lists what it skipped or assumed."""

from klarsignal.engineering.railml.importer import Imported, import_railml

__all__ = ["Imported", "import_railml"]
