"""`.segments.json`: a whole segmentation."""

import json
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError, KinesegError
from kineseg.io.atomic import write_atomically
from kineseg.io.text import read_text
from kineseg.segmentation import Segmentation


def write_result(path: str | PathLike[str], result: Segmentation) -> None:
    content = json.dumps(result.to_dict(), indent=2, ensure_ascii=False, allow_nan=False)
    write_atomically(path, content + "\n")


def read_result(path: str | PathLike[str]) -> Segmentation:
    text = read_text(Path(path))
    try:
        return Segmentation.from_dict(json.loads(text))
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg}", error.lineno) from error
    except KinesegError as error:
        raise FileError(path, str(error)) from error
    except KeyError as error:
        raise FileError(path, f"is not a kineseg result: it has no {error}") from error
    except (TypeError, ValueError) as error:
        raise FileError(path, f"is not a kineseg result: {error}") from error
