"""The names of a batch's results, and the receipts by which a second run knows its own work.

Each result has a receipt in a hidden folder beside it. A file without one, or changed since, is
somebody's own and is never replaced.
"""

import hashlib
import itertools
import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.workspace.files import json_entries as stored
from tvrestore.workspace.files.exports import make_folder, split_name

_FOLDER = ".tvrestore"
_ENTRIES = dict.fromkeys(("source", "source_sha256", "recipe_sha256", "output_sha256"), (str,))


class Ledger:
    """What earlier runs left in one output folder."""

    def __init__(self, folder: Path, recipe_text: str) -> None:
        make_folder(folder / _FOLDER)
        self._folder = folder
        self._recipe = hashlib.sha256(recipe_text.encode()).hexdigest()
        self._receipts: dict[str, stored.Entries] = {}
        self._results: dict[str, list[str]] = defaultdict(list)
        for file in sorted((folder / _FOLDER).glob("*.json")):
            with suppress(InputError), stored.reading(file, "receipt"):
                receipt = stored.from_text("receipt", file.read_bytes(), _ENTRIES)
                self._receipts[file.stem] = {name: receipt[name] for name in _ENTRIES}
                self._results[receipt["source"]].append(file.stem)
        # Folded, since the disks of macOS and Windows take "A.png" and "a.png" for one name.
        names = itertools.chain(self._receipts, (file.name for file in folder.iterdir()))
        self._taken = {name.casefold() for name in names}

    def reserve(self, source: Path, suffix: str) -> Path:
        """Return the source's own earlier result, or else a name that nothing has yet."""
        for name in self._results[stored.relative_name(source, self._folder)]:
            if split_name(name)[1] == suffix and self._is_untouched(name):
                return self._folder / name
        stem = split_name(source)[0]
        numbered = (f"{stem}-{number}{suffix}" for number in itertools.count(2))
        names = itertools.chain([stem + suffix], numbered)
        name = next(name for name in names if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return self._folder / name

    def _is_untouched(self, name: str) -> bool:
        file = self._folder / name
        if not os.path.lexists(file):
            return True
        with suppress(InputError):
            return bool(stored.file_digest(file) == self._receipts[name]["output_sha256"])
        return False

    def is_result(self, source: Path) -> bool:
        """Tell whether a file is itself one of this folder's results."""
        return stored.relative_name(source, self._folder) in self._receipts

    def is_finished(self, output: Path, source_digest: str) -> bool:
        """Tell whether a reserved output was made from this content by this recipe."""
        receipt = self._receipts.get(output.name, {})
        made_from = receipt.get("source_sha256"), receipt.get("recipe_sha256")
        return made_from == (source_digest, self._recipe) and output.is_file()

    def record(self, output: Path, source: Path, source_digest: str) -> None:
        """Write the receipt of a result."""
        receipt = {
            "source": stored.relative_name(source, self._folder),
            "source_sha256": source_digest,
            "recipe_sha256": self._recipe,
            "output_sha256": stored.file_digest(output),
        }
        with replacing(self._folder / _FOLDER / f"{output.name}.json") as stream:
            stream.write(stored.to_text("receipt", receipt).encode())
