"""The parent that daemons are forked from, with everything loaded, so that a start costs no second of imports."""

import tests.soak.site  # noqa: F401
from circadiand.daemon.warm_up import warm_up

warm_up()
