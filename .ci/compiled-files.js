// Prints the C++ files as they are compiled, and puts their commands in the folder given.
// Only one command per file is kept, or clang-tidy would check it once for each target.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { configureBuild } from '#local';

const COMMANDS = 'compile_commands.json';

/** @type {{ file: string }[]} */
const commands = JSON.parse(readFileSync(join(await configureBuild(), COMMANDS), 'utf8'));
const byFile = new Map(commands.map((command) => [command.file, command]));
writeFileSync(join(process.argv[2], COMMANDS), JSON.stringify([...byFile.values()]));
console.log([...byFile.keys()].join('\n'));
