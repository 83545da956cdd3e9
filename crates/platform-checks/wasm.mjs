// Runs wasm.rs under Node, and holds its pose to the example's bounds.
//
//     node crates/platform-checks/wasm.mjs MODULE.wasm

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

// With no imports, so the module can have neither threads nor a clock.
const { exports } = (await WebAssembly.instantiate(readFileSync(process.argv[2]), {})).instance;

function motorcyclePose(timeLimit) {
    const address = exports.motorcycle_pose(timeLimit) >>> 0;
    assert.notEqual(address, 0, "no pose");
    return Array.from(new Float64Array(exports.memory.buffer, address, 12));
}

const pose = motorcyclePose(-1);
const millimetres = Math.hypot(pose[9] - 193.001, pose[10], pose[11]);
const degrees = (Math.acos(Math.min(1, (pose[0] + pose[4] + pose[8] - 1) / 2)) * 180) / Math.PI;
console.log(`error:   ${millimetres.toFixed(2)} mm, ${degrees.toFixed(4)}°`);
assert(millimetres < 3 && degrees < 0.05);

assert.deepEqual(motorcyclePose(60), pose, "a time limit that is not reached changes nothing");
