"""Load a roadmap in any supported format, told apart by content."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from basp_planner.errors import RoadmapError
from basp_planner.formats import lif, native, nav2, opentcs, rmf_building, rmf_nav
from basp_planner.formats.documents import parse
from basp_planner.formats.files import read_text
from basp_planner.formats.foreign import why_foreign
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.model.roadmap import Roadmap

# Each is a module with NAME, OPTIONS, recognises(document) and read(document, draft, options).
# The first that recognises a document reads it.
READERS = (nav2, lif, opentcs, rmf_nav, rmf_building, native)


def load_roadmap(path: str | os.PathLike[str], **options: Any) -> Roadmap:
    """Return the roadmap in a file, or raise RoadmapError. `ReadOptions` lists the options."""
    choices = ReadOptions(**options)
    try:
        return _read(Path(path), choices).finish()
    except RoadmapError as error:
        raise RoadmapError(f"{path}: {error}") from None


def _read(path: Path, options: ReadOptions) -> RoadmapDraft:
    draft = RoadmapDraft()
    document = parse(read_text(path, draft.findings, options.encoding))
    if why := why_foreign(document):
        raise RoadmapError(why)
    reader = next((reader for reader in READERS if reader.recognises(document)), None)
    if reader is None:
        names = ", ".join(reader.NAME for reader in READERS)
        raise RoadmapError(f"not a roadmap in a known format ({names})")
    for name, value in asdict(options).items():
        if value is not None and name not in ("encoding", *reader.OPTIONS):
            draft.findings.add(f"options that do not apply to {reader.NAME} are ignored", name)
    reader.read(document, draft, options)
    return draft
