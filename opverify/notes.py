"""How the library tells its user of something doubtful, without knowing who listens."""

import logging
from collections.abc import Callable

Say = Callable[[str], None]
"""Takes each note, and word that the float code is being compiled."""

log_warning: Say = logging.getLogger("opverify").warning
