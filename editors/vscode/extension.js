const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async () => {
  const command = vscode.workspace.getConfiguration("credit-dsl").get("path");
  // With no transport named, the client uses standard input and output, and adds no flag of its own.
  const server = { command, args: ["lsp"] };
  client = new LanguageClient("credit-dsl", "credit-dsl", server, { documentSelector: [{ language: "credit" }] });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Cannot start "${command} lsp". Install credit-dsl with its editor extra, or set credit-dsl.path.`,
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
