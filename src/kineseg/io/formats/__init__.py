"""The formats of recordings.

What belongs here: a module per format, with its reader and any writer. A reader takes a `Reading`,
returns a `Motion`, and is decorated with `registry.reads`; nothing else needs to name it. All these
modules are imported when the first file is opened, so import a slow library inside the reader.
"""
