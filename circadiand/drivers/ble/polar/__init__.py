"""Polar 360, Loop and Verity Sense. They offer two services: measurement (PMD) and file transfer (PFTP).

- `driver` runs each visit, and `models` says which devices must be paired and set up first.
- `sensors` starts and stops measurements, with the requests in `pmd`. `frames` decodes the samples.
- `files` works on the device's files, with the packets in `pftp` and the protobuf `messages`.
- `collect` downloads and erases recordings, `rec` decodes them, and `timeline` reduces them to readings.

The protocols follow the documentation and source of Polar's BLE SDK.
"""
