"""Reading a user's file as it was saved. ``reader`` takes these steps in turn.

1. ``sources`` unpacks the file and reads a ``Sheet`` of rows, with ``text`` if it is text. A new
   format is added there. ``layout`` finds the table in the sheet.
2. ``selection`` makes a ``Column`` for each column to read.
3. ``columns`` parses the table once, and types the rest with ``numbers`` and ``dates``.
4. ``alarms`` looks for numbers that are not measurements.

Each step takes its options from one ``Request`` and adds its problems there, so that a single run
names them all. ``writing`` copies a table to a new file, with added columns.
"""
