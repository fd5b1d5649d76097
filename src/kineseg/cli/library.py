"""`kineseg library PATH...`"""

from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.data.patterns import PatternLibrary
from kineseg.errors import KinesegError, naming_file
from kineseg.runs.results.overwrite_guard import overwrite_guard


def run(invocation: Invocation) -> int:
    """Save folders of templates and libraries as one library, and return the exit status."""
    if not invocation.paths:
        raise KinesegError("name folders of templates, or saved libraries: kineseg library PATH...")
    config = invocation.config()
    library = PatternLibrary()
    for path in invocation.paths:
        with naming_file(path):
            library.extend(PatternLibrary.load(path, **reading_settings(config)))
    saved = output_folder(config) / "library.patterns"
    with overwrite_guard() as kept:
        library.save(saved)
    for note in (*library.notes, *kept):
        print(note)
    print(f"{len(library)} patterns of {len(library.labels)} classes are in {saved.resolve()}")
    return 0
