"""Reads a table of any layout: finds its header, works out what each column holds, and parses its rows.

What a column holds is its role: "time", "date", or a channel such as "activity". `text_file` takes two steps.

- `header` finds the header row and describes the table as a `layout.Layout`. It uses `columns` to read headings,
  `time_columns` to find the times, and `wear_columns` for makers' columns that show wear.
- `table` turns the lines below into readings, and `pieces` feeds it a long table in parts. `rows` splits the lines, and
  `stamps` and `numbers` parse the cells.
"""
