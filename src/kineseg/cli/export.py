"""`kineseg export PATH...`, which is `segment` with another config."""

from kineseg.cli import segment

run = segment.run
