// A package can hold only files of its own folder, so copy in those that the project keeps elsewhere.
const { copyFileSync } = require("fs");

copyFileSync("../../grammar/credit.tmLanguage.json", "credit.tmLanguage.json");
copyFileSync("../../LICENSE", "LICENSE");
