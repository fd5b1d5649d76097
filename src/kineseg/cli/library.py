"""`kineseg library PATH...`"""

from collections.abc import Sequence

from kineseg.cli.settings import output_folder, reading_settings
from kineseg.data.patterns import PatternLibrary
from kineseg.errors import FileError, KinesegError
from kineseg.runs.config import compose


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    """Save folders of templates and libraries as one library, and return the exit status."""
    if not paths:
        raise KinesegError("name folders of templates, or saved libraries: kineseg library PATH...")
    config = compose("reading", overrides)
    library = PatternLibrary()
    for path in paths:
        try:
            library.extend(PatternLibrary.load(path, **reading_settings(config)))
        except KinesegError as error:
            raise FileError.about(path, error) from error
    saved = output_folder(config) / "library.patterns"
    library.save(saved)
    for note in library.notes:
        print(note)
    print(f"{len(library)} patterns of {len(library.labels)} classes are in {saved.resolve()}")
    return 0
