"""What the readers of all formats share.

- `recording` is the result of reading a file: readings, faults and notes.
- `limits` bounds a file's size and span, and `values` screens out impossible measurements.
- `text` decodes bytes, and `utc_offsets` turns a logger's local time into UTC.
- `epochs` finds the epoch length, and joins or drops epochs.
- `reduce` turns raw samples into epochs, for the drivers too. `raw` holds the steps before and after it that files of
  raw acceleration need.
"""
