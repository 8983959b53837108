"""The server in a process of its own, spoken to in JSON-RPC."""

import itertools
import json
import queue
import subprocess
import threading
import time

import pytest
from command_line import COMMAND

TIMEOUT = 30
SLOW = """use std.examples.syndicated_clo
simulation long like copula { paths: 1_000_000 }
assert long.probability(clo.E.loss > USD 0) > 0
"""


class Client:
    def __init__(self, root):
        self.process = subprocess.Popen([*COMMAND, "lsp", "--stdio"], stdin=-1, stdout=-1)
        self.inbox, self.ids, self.shown = queue.Queue(), itertools.count(1), {}
        threading.Thread(target=self._listen, daemon=True).start()
        self.ask("initialize", processId=None, rootUri=root.as_uri(), capabilities={})
        self.tell("initialized")

    def _listen(self):
        while line := self.process.stdout.readline():
            assert line.startswith(b"Content-Length: ")
            while self.process.stdout.readline().strip():
                pass
            self.inbox.put(json.loads(self.process.stdout.read(int(line.split()[1]))))

    def tell(self, method, id=None, **params):
        message = {"jsonrpc": "2.0", "method": method, "params": params or None} | ({"id": id} if id else {})
        body = json.dumps(message | ({"params": {}} if method == "initialized" else {})).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def _next(self):
        message = self.inbox.get(timeout=TIMEOUT)
        if message.get("method") == "textDocument/publishDiagnostics":
            self.shown[message["params"]["uri"]] = message["params"]["diagnostics"]
        return message

    def ask(self, method, **params):
        self.tell(method, number := next(self.ids), **params)
        while (message := self._next()).get("id") != number:
            pass
        return message.get("error") or message["result"]

    def at(self, method, path, line, character, **more):
        position = {"line": line, "character": character}
        return self.ask(
            f"textDocument/{method}", textDocument={"uri": path.as_uri()}, position=position, **more
        )

    def open(self, path, text):
        document = {"uri": path.as_uri(), "languageId": "credit", "version": 0, "text": text}
        self.tell("textDocument/didOpen", textDocument=document)

    def type(self, path, text):
        document = {"uri": path.as_uri(), "version": next(self.ids)}
        self.tell("textDocument/didChange", textDocument=document, contentChanges=[{"text": text}])

    def sees(self, path, *codes):
        while path.as_uri() not in self.shown or [d["code"] for d in self.shown[path.as_uri()]] != [*codes]:
            self._next()
        return self.shown[path.as_uri()]

    def hover(self, *place):
        deadline = time.monotonic() + TIMEOUT
        while "Still" in (text := self.at("hover", *place)["contents"]["value"]):
            assert time.monotonic() < deadline
        return text


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    made = Client(tmp_path_factory.mktemp("root"))
    try:
        yield made
        made.ask("shutdown")
        made.tell("exit")
        made.process.stdin.close()
        assert made.process.wait(TIMEOUT) == 0
    finally:
        made.process.kill()
        made.process.wait()
        made.process.stdout.close()


def start(found):
    return tuple(found["range"]["start"][key] for key in ("line", "character"))


def test_mistakes_come_and_go_at_utf16_positions(client, tmp_path):
    deal = tmp_path / "a deal.credit"
    client.open(deal, '\ufefflet a = "😀", let b = rat\r\nquote rate = 1 # \u2028\r\nlet c = nope\r\n')
    first, second = client.sees(deal, "unknown-name", "unknown-name")
    assert (start(first), start(second)) == ((0, 23), (2, 8))
    assert first["message"].endswith("did you mean rate?")
    client.type(deal, '\ufefflet a = "😀", let b = rate\r\nquote rate = 1\r\n')
    client.sees(deal)
    assert start(client.at("definition", deal, 0, 23)[0]) == (1, 6)
    edits = client.at("rename", deal, 1, 6, newName="r")["changes"][deal.as_uri()]
    assert list(map(start, edits)) == [(0, 23), (1, 6)]
    assert "already defined" in client.at("rename", deal, 1, 6, newName="a")["message"]


def test_an_open_buffer_stands_in_for_a_used_file(client, tmp_path):
    deal, used = tmp_path / "deal.credit", tmp_path / "used.credit"
    used.write_text("\n\nquote a = 1 +* 2\n")
    client.open(deal, '\nuse "used.credit"\nlet b = a\n')
    (echo,) = client.sees(deal, "syntax")
    assert start(echo) == (1, 4) and echo["message"].startswith("used.credit:3: ")
    assert start(client.sees(used, "syntax")[0])[0] == 2
    client.open(used, "quote a = 1\n")
    client.sees(deal)
    (home,) = client.at("definition", deal, 2, 8)
    assert (home["uri"], start(home)) == (used.as_uri(), (0, 6))


def test_a_table_has_mistakes_and_definitions(client, tmp_path):
    deal, table = tmp_path / "deal.credit", tmp_path / "names.csv"
    table.write_text("name,5Y,recovery\nAA,60bp,40%\nBB,70bp,lots\n")
    text = "valuation_date undated\ndiscount_curve usd { currency: USD, flat: 3% }\n"
    text += 'portfolio p { file: "names.csv" }\n'
    client.open(deal, text + "let r = p.BB.recovery\n")
    assert start(client.sees(table, "table")[0])[0] == 2
    assert start(client.sees(deal, "table")[0])[0] == 2
    client.open(table, table.read_text().replace("lots", "30%"))
    client.sees(deal)
    (home,) = client.at("definition", deal, 3, 10)
    assert (home["uri"], start(home)) == (table.as_uri(), (2, 0))


def test_a_warning_is_shown(client, tmp_path):
    deal = tmp_path / "deal.credit"
    client.open(deal, "use std.examples.cds\ncds old like hedge { maturity: 2026-06-20 }\n")
    assert client.sees(deal, "matured")[0]["severity"] == 2


def test_asserts_run_on_open_and_save(client, tmp_path):
    deal = tmp_path / "deal.credit"
    client.open(deal, 'quote a = 1\nassert a > 2 else "too low"\n')
    assert "too low" in client.sees(deal, "assert")[0]["message"]
    client.type(deal, "quote a = 1\n\nassert a > 3\n")
    client.sees(deal)
    client.tell("textDocument/didSave", textDocument={"uri": deal.as_uri()})
    assert start(client.sees(deal, "assert")[0]) == (2, 0)


def test_hover_and_completion(client, tmp_path):
    deal = tmp_path / "deal.credit"
    text = "valuation_date undated\nissuer X { recovery: 40%, hazard: 2% }\n"
    text += "let s = X.survival(1Y)\nlet m = USD 2m / 4\n"
    client.open(deal, text)
    assert "X.survival(1Y) = 98.0199%" in client.hover(deal, 2, 12)
    assert "m = USD 500,000.00" in client.hover(deal, 3, 4)
    assert "`recovery`" in client.hover(deal, 1, 12)
    client.type(deal, text + "let t = X.")
    assert "No value" in client.hover(deal, 3, 4)
    assert "survival" in [each["label"] for each in client.at("completion", deal, 4, 10)]


def test_formatting_keeps_line_ends_and_leaves_a_broken_file(client, tmp_path):
    deal, options = tmp_path / "deal.credit", {"tabSize": 2, "insertSpaces": True}
    request = {"textDocument": {"uri": deal.as_uri()}, "options": options}
    client.open(deal, "let   a=1\r\n")
    assert [e["newText"] for e in client.ask("textDocument/formatting", **request)] == ["let a = 1\r\n"]
    client.type(deal, "let   a=(\r\n")
    assert client.ask("textDocument/formatting", **request) == []


def test_a_slow_value_holds_up_nothing(client, tmp_path):
    slow = tmp_path / "slow.credit"
    client.open(slow, SLOW)
    client.sees(slow)
    assert "Still computing" in client.at("hover", slow, 2, 14)["contents"]["value"]
    client.type(slow, SLOW + "let a = nope\n")
    client.sees(slow, "unknown-name")
