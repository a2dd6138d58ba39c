"""The largest run that blindchi takes, from a file or from the other party."""

MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_VALUES = 1_000_000_000
MAX_CELLS = 10_000_000
MAX_CLASSES = 256
MAX_NOISY_CLASSES = 16
"""Felix draws noise for so many before he hears how many there are."""
MAX_VARIANCE = 1 << 40
MAX_BINS = 256
MAX_TEXT_LEVELS = 64
LABEL_BITS = 16
"""Of each entry of a wide label: residuals, or a number."""
