"""The Language Server Protocol handlers.

Checking runs on a separate thread and pricing in other processes, so that messages never wait.
"""

from __future__ import annotations

import asyncio
import os
import sys
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Protocol, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from credit_dsl.base.errors import CreditError, Diagnostic, Location
from credit_dsl.editor import rename as renaming
from credit_dsl.editor.analysis import Analysis, file_of
from credit_dsl.editor.completion import complete
from credit_dsl.editor.positions import offset_of, range_of
from credit_dsl.editor.symbols import Occurrence, ScopedExpression
from credit_dsl.editor.values import BackgroundProcess, failed_asserts, value_of
from credit_dsl.language.parsing.formatter import format_source
from credit_dsl.tables.text import source_of

T = TypeVar("T")
# In seconds: the pause in typing that starts a check, and how long a hover waits for its value.
_DEBOUNCE = 0.1
_HOVER_WAIT = 2.0
_MOST_DIAGNOSTICS = 500


class _AtCursor(Protocol):
    """The parameters of any request about one position in a document."""

    text_document: types.TextDocumentIdentifier
    position: types.Position


def _file(uri: str) -> str:
    """A buffer that was never saved counts as a file in the working folder."""
    return os.path.realpath((uri.startswith("file:") and to_fs_path(uri)) or uri.replace("/", "_"))


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("credit-dsl", version("credit-dsl"), types.TextDocumentSyncKind.Full)
        # This dict is replaced and never mutated, so that other threads can safely hold it.
        self.buffers: dict[str, str] = {}
        self.uris: dict[str, str] = {}
        self.revision = 0
        self.hovers = BackgroundProcess[str]()
        self.asserts = BackgroundProcess[list[Diagnostic]]()
        self._checker = ThreadPoolExecutor(1)
        self._analyses: dict[str, Analysis] = {}
        # For each open deal: the diagnostics from checking, those from pricing, and the files that it reads.
        self._checked: dict[str, list[Diagnostic]] = {}
        self._priced: dict[str, list[Diagnostic]] = {}
        self._files_read: dict[str, set[str]] = {}
        # The files that have diagnostics on display, which must be cleared when they go.
        self._published: set[str] = set()
        self._tasks: set[asyncio.Task[None]] = set()

    def run_later(self, work: Coroutine[object, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    @property
    def encoding(self) -> str:
        chosen = self.workspace.position_encoding or "utf-16"
        return str(getattr(chosen, "value", chosen))

    def uri(self, file: str) -> str:
        return self.uris.get(file) or Path(file).as_uri()

    def span(self, location: Location) -> types.Range:
        return range_of(location, self.buffers.get(file_of(location), ""), self.encoding)

    def cursor(self, params: _AtCursor) -> tuple[str, int]:
        file = _file(params.text_document.uri)
        return file, offset_of(self.buffers.get(file, ""), params.position, self.encoding)

    async def in_checker_thread(self, work: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._checker, work)
        except renaming.RenameError as problem:
            raise JsonRpcException(str(problem), types.LSPErrorCodes.RequestFailed.value) from None

    async def analyse(self, file: str, query: Callable[[Analysis], T]) -> T:
        analyses, buffers = self._analyses, self.buffers

        def work() -> T:
            if file not in analyses:
                analyses[file] = Analysis(file, buffers)
            return query(analyses[file])

        return await self.in_checker_thread(work)

    async def occurrences(self, params: _AtCursor) -> list[Occurrence]:
        file, offset = self.cursor(params)
        return await self.analyse(file, lambda analysis: analysis.at(offset))

    def deals(self) -> list[str]:
        return [file for file in self.buffers if not file.lower().endswith((".csv", ".tsv"))]

    def deals_reading(self, file: str) -> list[str]:
        """The open deals that are this file or that read it, as of the last check."""
        return [each for each in self.deals() if each == file or file in self._files_read.get(each, ())]

    def set_text(self, uri: str, text: str | None) -> None:
        file = _file(uri)
        if file in self.buffers:
            for each in self.deals_reading(file):
                self._priced.pop(each, None)
                self.asserts.cancel(each)
        self.uris[file] = uri
        self.buffers = {name: each for name, each in {**self.buffers, file: text}.items() if each is not None}
        self.invalidate()

    def invalidate(self) -> None:
        self.revision += 1
        self._analyses = {}

    async def check(self) -> None:
        revision = self.revision
        await asyncio.sleep(_DEBOUNCE)
        checked = {}
        for file in self.deals():
            if revision != self.revision:
                return
            checked[file], self._files_read[file] = await self.analyse(
                file, lambda a: (a.diagnostics(), a.files())
            )
        if revision == self.revision:
            self._checked = checked
            self._publish()

    async def check_and_price(self, uri: str) -> None:
        await self.check()
        for file in self.deals_reading(_file(uri)):
            buffers = self.buffers
            found = await self.asserts.submit(file, failed_asserts, file, buffers, self.revision)
            edited = [name for name, text in buffers.items() if self.buffers.get(name) != text]
            if (
                found is not None
                and file in self.buffers
                and not any(file in self.deals_reading(e) for e in edited)
            ):
                self._priced[file] = found
                self._publish()

    def _publish(self) -> None:
        by_file: dict[str, dict[object, Diagnostic]] = {
            file: {} for file in (*self._published, *self.deals())
        }
        for found in (*self._checked.values(), *self._priced.values()):
            for each in found:
                same = (each.location.start, each.code, each.message)
                by_file.setdefault(file_of(each.location), {})[same] = each
        self._published = {file for file, found in by_file.items() if found}
        for file, distinct in by_file.items():
            items = [self._diagnostic(each) for each in list(distinct.values())[:_MOST_DIAGNOSTICS]]
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(self.uri(file), items))

    def _diagnostic(self, found: Diagnostic) -> types.Diagnostic:
        return types.Diagnostic(
            range=self.span(found.location),
            message=f"{found.message}\n{found.hint}".strip(),
            severity=types.DiagnosticSeverity[found.severity.title()],
            code=found.code,
            source="credit-dsl",
        )


server = Server()

# pygls runs a plain handler before it reads the next message, so a request always sees the latest text.


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def opened(params: types.DidOpenTextDocumentParams) -> None:
    server.set_text(params.text_document.uri, params.text_document.text)
    server.run_later(server.check_and_price(params.text_document.uri))


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def changed(params: types.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.set_text(uri, server.workspace.get_text_document(uri).source)
    server.run_later(server.check())


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def saved(params: types.DidSaveTextDocumentParams) -> None:
    server.invalidate()
    server.run_later(server.check_and_price(params.text_document.uri))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def closed(params: types.DidCloseTextDocumentParams) -> None:
    server.set_text(params.text_document.uri, None)
    server.run_later(server.check())


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def changed_on_disk(params: types.DidChangeWatchedFilesParams) -> None:
    server.invalidate()
    server.run_later(server.check())


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
async def completion(params: types.CompletionParams) -> list[types.CompletionItem]:
    (file, offset), buffers = server.cursor(params), server.buffers
    text = source_of(file, buffers.get(file, "")).text
    return [
        types.CompletionItem(
            each.label,
            kind=types.CompletionItemKind[each.item_kind],
            documentation=_markdown(each.help) if each.help else None,
        )
        for each in await server.in_checker_thread(lambda: complete(file, text, offset, buffers))
    ]


def _markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def hover(params: types.HoverParams) -> types.Hover | None:
    occurrence = next((each for each in await server.occurrences(params) if each.help or each.value), None)
    if not occurrence:
        return None
    value = occurrence.value
    if isinstance(value, ScopedExpression):
        file = _file(params.text_document.uri)
        job = server.hovers.submit("value", value_of, file, server.buffers, server.revision, value)
        await asyncio.wait([job], timeout=_HOVER_WAIT)
        value = (job.result() or "No value.") if job.done() else "Still computing: hover again in a moment."
    return types.Hover(_markdown(f"{occurrence.help}\n\n{value}".strip()), server.span(occurrence.location))


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
async def definition(params: types.DefinitionParams) -> list[types.Location]:
    found = [each for each in await server.occurrences(params) if each.definitions]
    # From an override, go to what it overrides. From a template that lacks the name, go to its copies.
    definitions = dict.fromkeys(
        next((place for place in each.definitions if place != each.location), each.location)
        for each in (found if found and found[0].is_inherited else found[:1])
    )
    return [types.Location(server.uri(file_of(place)), server.span(place)) for place in definitions]


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
async def prepare_rename(params: types.PrepareRenameParams) -> types.Range:
    file, offset = server.cursor(params)
    return server.span((await server.analyse(file, lambda each: renaming.renamable(each, offset))).location)


@server.feature(types.TEXT_DOCUMENT_RENAME)
async def rename(params: types.RenameParams) -> types.WorkspaceEdit:
    (file, offset), buffers, new = server.cursor(params), server.buffers, params.new_name
    roots = filter(None, (server.workspace.root_uri, *server.workspace.folders))
    folders = {Path(_file(each)) for each in roots}
    edits = await server.in_checker_thread(lambda: renaming.rename(file, offset, new, buffers, folders))
    return types.WorkspaceEdit(
        {
            server.uri(name): [types.TextEdit(server.span(p), new) for p in places]
            for name, places in edits.items()
        }
    )


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
async def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    file = _file(params.text_document.uri)
    buffer = server.buffers.get(file, "")
    source = source_of(file, buffer)
    try:
        text = await server.in_checker_thread(lambda: format_source(source))
    except CreditError:
        return []
    if text == source.text:
        return []
    whole = server.span(Location(source, 0, len(source.text)))
    return [types.TextEdit(whole, text.replace("\n", "\r\n") if "\r\n" in buffer else text)]


def serve() -> None:
    # Whatever else writes to standard output, here or in a worker, must not reach the client.
    protocol = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    try:
        server.start_io(sys.stdin.buffer, protocol)
    finally:
        server.hovers.stop()
        server.asserts.stop()
