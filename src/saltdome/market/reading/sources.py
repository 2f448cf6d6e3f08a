"""Finding the bytes: files, folders, URLs, and what is inside zip and gzip archives."""

import gzip
import hashlib
import io
import lzma
import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from saltdome.errors import InputError

MAX_BYTES = 1 << 30  # of a file, and of all that an archive unpacks to
MAX_ROWS = 20_000_000
MAX_MEMBERS = 50_000
MAX_NESTING = 3
TIMEOUT_SECONDS = 30.0  # of silence from a server
DEADLINE_SECONDS = 900.0  # for a whole download
RETRY_PAUSES = (1.0, 2.0, 4.0)

_SUFFIXES = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".parquet", ".pq", ".zip", ".gz"}
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class File:
    name: str  # as messages and the store show it
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def list_sources(folder_or_url: str | os.PathLike[str]) -> list[str]:
    """The price files in a folder and below it, in order of name. A URL or a file is its own only source."""
    if _is_url(folder_or_url):
        return [str(folder_or_url)]
    path = Path(os.path.expanduser(folder_or_url))  # noqa: PTH111 (Path.expanduser raises on Excel's ~$ files)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"There is no file or folder {_printable(path)}. Check the path.")
    if not path.is_dir():
        return [str(path)]
    return [str(path / name) for name in _names_in(path) if _is_data(name)]


def read(source: str | os.PathLike[str], notes: list[str]) -> Iterator[File]:
    """Each file that a source holds, unpacked."""
    paths = list_sources(source)
    if not paths:
        raise InputError(f"{_printable(source)} holds no price files. They end in {', '.join(sorted(_SUFFIXES))}.")
    if not _is_url(source) and Path(source).is_dir():
        _note_others(_printable(source), _names_in(Path(source)), notes)
    for path in paths:
        file = _download(path) if _is_url(path) else File(_printable(path), read_bytes(path))
        yield from unpack(file, notes)


def unpack(file: File, notes: list[str]) -> Iterator[File]:
    """The files in an archive; any other file as it is."""
    return _Unpacker(notes).unpack(file)


def read_one(source: str | os.PathLike[str]) -> File:
    files = read(source, [])
    first = next(files)
    if second := next(files, None):
        raise InputError(f"Expected one table, but found {first.name} and {second.name}. Name a single file.")
    return first


def read_bytes(path: str | os.PathLike[str], limit: int | None = None) -> bytes:
    limit = limit or MAX_BYTES
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            content = b"" if size > limit else file.read(size or limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {_printable(path)}: {reason}. Name a file that you can read.") from error
    if max(size, len(content)) > limit:
        raise too_big(_printable(path), "is", limit)
    return content


def too_big(name: str, verb: str, limit: int) -> InputError:
    return InputError(f"{name} {verb} over the limit of {limit / 2**20:,.0f} MiB. Check the file, or split it.")


def _is_url(source: object) -> bool:
    return str(source).lower().startswith(("http://", "https://"))


def _printable(path: object) -> str:
    return str(path).encode(errors="replace").decode()


def _names_in(folder: Path) -> list[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {_printable(error.filename)}: {error.strerror}. Check its permissions.")

    walk = os.walk(folder, onerror=refuse)
    return sorted((Path(root) / name).relative_to(folder).as_posix() for root, _, names in walk for name in names)


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)


def _is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix in _SUFFIXES and not _is_hidden(name) and not path.name.startswith(("readme", "licen"))


def _note_others(where: str, names: list[str], notes: list[str]) -> None:
    if others := [_printable(name) for name in names if not _is_data(name) and not _is_hidden(name)]:
        notes.append(f"{where}: left out {len(others)} files that are not price files by name, such as {others[0]}.")


class _Unpacker:
    """Opens archives within archives, keeping count of all that comes out."""

    def __init__(self, notes: list[str]) -> None:
        self.notes = notes
        self.room = MAX_BYTES

    def unpack(self, file: File, depth: int = 0) -> Iterator[File]:
        if depth > MAX_NESTING:
            raise InputError(f"{file.name} is inside more than {MAX_NESTING} archives. Unpack it first.")
        try:
            if file.content.startswith(b"\x1f\x8b"):
                yield from self.unpack(self._gunzip(file), depth + 1)
            elif file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unzip(file, depth)
            else:
                yield file
        except InputError:
            raise
        except ARCHIVE_ERRORS as error:
            raise InputError(f"Cannot unpack {file.name}: {error}. Fetch it again, or unpack it yourself.") from error

    def _gunzip(self, file: File) -> File:
        content = io.BytesIO()
        with gzip.open(io.BytesIO(file.content)) as stream:
            while chunk := stream.read(1 << 24):
                self._spend(len(chunk), file)
                content.write(chunk)
        return File(file.name, content.getvalue())

    def _unzip(self, file: File, depth: int) -> Iterator[File]:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = sorted((member for member in archive.infolist() if member.file_size), key=lambda m: m.filename)
            if len(members) > MAX_MEMBERS:
                raise InputError(f"{file.name} holds over the limit of {MAX_MEMBERS:,} files. Split it.")
            self._spend(sum(member.file_size for member in members), file)
            names = [member.filename for member in members]
            if any(name.startswith(("xl/", "risktools/data/")) for name in names):  # a workbook, or the default history
                yield file
                return
            if not any(map(_is_data, names)):
                raise InputError(f"{file.name} holds no price files. They end in {', '.join(sorted(_SUFFIXES))}.")
            _note_others(file.name, names, self.notes)
            for member in members:
                if _is_data(member.filename):
                    with archive.open(member) as stream:
                        content = stream.read(member.file_size)
                    yield from self.unpack(File(f"{file.name}/{member.filename}", content), depth + 1)

    def _spend(self, size: int, file: File) -> None:
        self.room -= size
        if self.room < 0:
            raise too_big(file.name, "unpacks to", MAX_BYTES)


def _download(url: str) -> File:
    import httpx  # slow to import, and seldom needed

    try:
        parts = urlsplit(url)
    except ValueError as error:
        raise InputError(f"Cannot read the URL: {error}. Check the address.") from error
    name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"  # without passwords and API keys
    deadline = time.monotonic() + DEADLINE_SECONDS
    for pause in (*RETRY_PAUSES, None):
        try:
            with httpx.stream("GET", url, timeout=TIMEOUT_SECONDS, follow_redirects=True) as response:
                if response.is_success:
                    announced = int(response.headers.get("content-length", 0))
                    return File(name, _collect(name, response.iter_bytes(), announced, deadline))
                reason = f"the server answered {response.status_code} {response.reason_phrase}"
                may_pass = response.is_server_error or response.status_code in (408, 429)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            reason, may_pass = str(error) or type(error).__name__, isinstance(error, httpx.TransportError)
        if pause is None or not may_pass:
            break
        time.sleep(pause)
    raise InputError(f"Cannot fetch {name}: {reason}. Check the address and the network, or download it yourself.")


def _collect(name: str, chunks: Iterator[bytes], announced: int, deadline: float) -> bytes:
    content = io.BytesIO()
    for chunk in chunks:
        content.write(chunk)
        if max(announced, content.tell()) > MAX_BYTES:
            raise too_big(name, "is", MAX_BYTES)
        if time.monotonic() > deadline:
            raise InputError(f"Fetching {name} took over {DEADLINE_SECONDS:.0f} s. Download it yourself.")
    return content.getvalue()
