"""Run as a script: read a C3D file from standard input, and write its points as an archive.

ezc3d is C++, and a damaged file can make it crash, loop or ask for all memory. So it gets a
process of its own, which does not import kineseg or torch.
"""

import contextlib
import io
import os
import sys
import tempfile


def main() -> None:
    content = sys.stdin.buffer.read()
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        most = 2**31 + 100 * len(content)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    import ezc3d
    import numpy as np

    # A copy under a plain name, since ezc3d cannot open every path on Windows.
    with tempfile.TemporaryDirectory(dir=sys.argv[1]) as folder:
        with open(path := os.path.join(folder, "copy.c3d"), "wb") as file:
            file.write(content)
        c3d = ezc3d.c3d(path, ignore_bad_formatting=True)
    group = c3d["parameters"]["POINT"]

    def words(*keys: str) -> list[str]:
        return [str(word).strip() for key in keys if key in group for word in group[key]["value"]]

    kinds = {"ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS"}
    np.savez(
        archive := io.BytesIO(),
        points=c3d["data"]["points"][:3].T.astype(np.float32),
        labels=np.array(words("LABELS", *(f"LABELS{n}" for n in range(2, 40))), str),
        derived=np.array(words(*kinds), str),
        units=np.array(words("UNITS"), str),
        rate=c3d["header"]["points"]["frame_rate"],
    )
    sys.stdout.buffer.write(archive.getvalue())


if __name__ == "__main__":
    main()
