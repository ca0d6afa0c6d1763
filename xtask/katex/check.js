// Fails unless KaTeX accepts every `math` block in the doc comments under the given folders.

const fs = require("node:fs");
const path = require("node:path");
const katex = require("katex");

const files = process.argv
    .slice(2)
    .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((f) => path.join(folder, f)))
    .filter((file) => file.endsWith(".rs"));

let count = 0;
for (const file of files) {
    for (const [, block] of fs.readFileSync(file, "utf8").matchAll(/```math\n(.*?)```/gs)) {
        const formula = block.replace(/^ *\/\/[/!]/gm, "");
        try {
            katex.renderToString(formula, { displayMode: true, strict: "error" });
            count += 1;
        } catch (error) {
            console.error(`${file}: ${error.message}`);
            process.exitCode = 1;
        }
    }
}
console.log(`KaTeX accepts ${count} formulas`);
