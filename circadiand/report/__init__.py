"""Makes the report for the care team: one HTML file, which has no script and loads nothing from the network.

`sources` gathers the engine's results into a `case.Case`, with the epochs reduced to a `trace`. `page` renders that
with the Jinja2 files in `templates`, whole or in parts for the clinic's desk. The page opens with a sentence from
`verdict` and the key numbers from `tiles`. Its `figures` are SVG, drawn with `chart` and `axes`, and some of them
compare the two `periods`. `evidence` picks the figure that explains an alert. `words` formats dates and numbers, and
`output` writes the file. A server calls `rehearsal` as it starts.
"""

MOST_DAYS = 180  # the most days that a report shows; more could not be read on one page
