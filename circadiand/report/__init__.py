"""Makes the report for the care team: one HTML file, which has no script and loads nothing from the network.

`sources` gathers plain values into a `case.Case`, and `page` renders that with the Jinja2 files in `templates`. The
page opens with a sentence from `verdict` and the key numbers from `tiles`. Its `figures` are SVG, drawn with `chart`
and `axes`, and some of them compare the two `periods`. `words` formats dates and numbers, and `output` writes the file.
"""

MOST_DAYS = 180  # the most days that a report shows; more could not be read on one page
