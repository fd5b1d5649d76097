"""`kineseg view PATH...`"""

from functools import partial

from kineseg.cli import segment

run = partial(segment.run, command="view")
