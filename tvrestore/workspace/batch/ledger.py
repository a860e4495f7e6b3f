"""The names of a batch's results, which are claimed on disk so that none is ever taken twice.

Each result has a receipt in a hidden folder beside it. A file without one, or changed since, is
somebody's own and is never replaced.
"""

import itertools
import os
import threading
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io.atomic import check_replaceable, put_in_place, writing
from tvrestore.workspace.batch.receipts import Receipt, read_receipt, write_receipt
from tvrestore.workspace.files.exports import make_folder, split_name
from tvrestore.workspace.files.json_entries import file_digest, relative_name


class Ledger:
    """What earlier runs left in one output folder, and what this one adds.

    Attributes:
        hidden: the folder of the receipts.
    """

    def __init__(self, folder: Path, recipe_digests: Sequence[str]) -> None:
        self._folder, self.hidden = folder, folder / ".tvrestore"
        make_folder(self.hidden)
        self._recipes = recipe_digests
        self._lock = threading.Lock()
        present = {file.name for file in folder.iterdir()}
        spellings = {_composed(name): name for name in present}
        claims = sorted(self.hidden.glob("*.json"))
        self._receipts: dict[str, tuple[Path, Receipt]] = {}  # By the name of the result.
        self._results: dict[str, list[str]] = defaultdict(list)  # By the name of the source.
        for file in claims:
            if receipt := read_receipt(file):
                name = file.stem
                name = name if name in present else spellings.get(_composed(name), name)
                self._receipts[name] = file, receipt
                self._results[_composed(receipt.source)].append(name)
        self._taken = {_folded(name) for name in (*present, *(file.stem for file in claims))}
        self._reserved: set[str] = set()
        self._digests: dict[str, str | None] = {}

    def reserve(self, source: Path, suffix: str) -> Path:
        """Return the source's own earlier result, or else a name that nothing has yet."""
        relative = relative_name(source, self._folder)
        for name in self._results[_composed(relative)]:
            receipt = self._receipts[name][1]
            # Some disks hold two files whose names differ only in their Unicode form.
            twin = self._folder / receipt.source
            if receipt.source != relative and twin.exists() and not _is_same(twin, source):
                continue
            if split_name(name)[1] == suffix and name not in self._reserved:
                self._digests[name] = digest = self._digest(name)
                if digest in (None, receipt.output_sha256, receipt.replaces_sha256):
                    self._reserved.add(name)
                    return self._folder / name
        return self._folder / self._new_name(source, suffix)

    def is_result(self, source: Path) -> bool:
        """Tell whether a file is itself one of this folder's results."""
        return relative_name(source, self._folder) in self._receipts

    def is_finished(self, output: Path, source_digest: str) -> bool:
        """Tell whether a reserved output was made from this content by this recipe."""
        if output.name not in self._reserved:
            return False
        receipt = self._receipts[output.name][1]
        found = receipt.source_sha256, receipt.output_sha256
        there = source_digest, self._digests[output.name]
        return found == there and receipt.recipe_sha256 in self._recipes

    def publish(self, finished: Path, output: Path, source: Path, source_digest: str) -> Path:
        """Move a finished file to its reserved name, or to another if that was taken since."""
        relative, name = relative_name(source, self._folder), output.name
        receipt = Receipt(relative, source_digest, self._recipes[0], file_digest(finished))
        with writing(output):
            while not (
                self._renew(finished, name, receipt) or self._claim(finished, name, receipt)
            ):
                name = self._new_name(source, split_name(output)[1])
        return self._folder / name

    def _renew(self, finished: Path, name: str, receipt: Receipt) -> bool:
        """Replace the source's earlier result, unless it has been changed or protected since."""
        if name not in self._reserved:
            return False
        (file, earlier), digest = self._receipts[name], self._digest(name)
        if read_receipt(file) != earlier or digest != self._digests[name]:
            return False
        try:
            check_replaceable(self._folder / name)
            write_receipt(file, replace(receipt, replaces_sha256=digest or ""))
            put_in_place(finished, self._folder / name, exclusive=digest is None)
        except (InputError, FileExistsError):
            return False
        return True

    def _claim(self, finished: Path, name: str, receipt: Receipt) -> bool:
        """Take a name that has neither a receipt nor a file. Only one writer can."""
        file = self.hidden / f"{name}.json"
        try:
            write_receipt(file, receipt, exclusive=True)
        except FileExistsError:  # A second run of this very batch has no need of a second result.
            other = read_receipt(file)
            if other is None or replace(receipt, output_sha256=other.output_sha256) != replace(
                other, replaces_sha256=""
            ):
                return False
            return self._digest(name) == other.output_sha256
        try:
            put_in_place(finished, self._folder / name, exclusive=True)
        except FileExistsError:
            file.unlink()
            return False
        return True

    def _new_name(self, source: Path, suffix: str) -> str:
        stem = split_name(source)[0]
        numbered = (f"{stem}-{number}{suffix}" for number in itertools.count(2))
        with self._lock:
            names = itertools.chain([stem + suffix], numbered)
            name = next(name for name in names if _folded(name) not in self._taken)
            self._taken.add(_folded(name))
        return name

    def _digest(self, name: str) -> str | None:
        """Return the checksum of a result, or None if there is no such file."""
        if not os.path.lexists(self._folder / name):
            return None
        with suppress(InputError):
            return file_digest(self._folder / name)
        return "unreadable"


def _composed(name: str) -> str:
    """macOS may store an accent apart from its letter, and keeps it so in a copy."""
    return unicodedata.normalize("NFC", name)


def _folded(name: str) -> str:
    """The disks of macOS and Windows take "A.png" and "a.png" for one name."""
    return _composed(_composed(name).casefold())


def _is_same(file: Path, other: Path) -> bool:
    return other.exists() and file.samefile(other)
