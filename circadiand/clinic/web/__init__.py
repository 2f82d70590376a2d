"""The desk: the web pages on which a nurse sees, understands and answers an alert. They need no JavaScript.

`server` lists the routes and serves them. Every request first passes `guard`, which knows who is asking, and `sign_in`
lets people in. `pages` shows things and `forms` changes them; both work through `site`, which keeps their work away
from the thread that handles alerts.

What the pages show is worked out in `ward`, `courses`, `history` and `outcomes`. `drawing` has the report's figures
drawn in another process.
"""
