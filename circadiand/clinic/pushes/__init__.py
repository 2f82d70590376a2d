"""Takes a push from `paging`'s decision that people should be told to the service that tells them.

- `sorter` addresses it to whoever `rota` says is on duty. It first holds back what can wait, during quiet hours or
  while a storm may be gathering, and then lets that go as one "bundle".
- `queue` keeps it in the store until it has gone.
- `pusher` sends the pushes for one URL and retries them, through `carrier`, which is the only user of Apprise.
  `causes` says why one failed.

The words for one alert are in `clinic.notices`, and those for a bundle or a bare link are in `bundles`.
"""
