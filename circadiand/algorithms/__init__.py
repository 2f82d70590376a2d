"""The published methods, one to a module. They take numbers and return numbers, with no I/O, clock or configuration.

`engine` feeds them one reading at a time, and `analysis` applies them to a whole recording. Some words recur:

- An epoch is the stretch of time, often 30 or 60 seconds, for which a logger reports one activity count.
- A bin is a longer stretch, such as 5 minutes, over which epochs are averaged.
- A gap is time with no data, or during which the logger was not worn. It is NaN in an array and None elsewhere.
- Clock hours are local times of day, from 0 to 24.

A method that has too little data raises `InsufficientDataError`, with a reason that can be shown to the user.

The streaming methods are dataclasses whose fields are their whole state, so that a checkpoint can save them.
`update` takes the next observation. A method that needs later observations cannot answer at once, so its `update`
returns the answers that have just become final, oldest first, and its `flush` gives the rest when a recording ends.
"""
