// Short chains, with what graph-node v0.44.0 gives for the probe on each: its notes, and in `proof` the start of the
// SHA-256 of the proof of indexing's last digest.
import { word } from "../../../test/support/fake-chain.ts";
import { B, C, hashOf, MAIN, MOVED, movedLog, poke, run, runLog, withSources } from "./probe.ts";

const once = { handler: "handleOnce", filter: { kind: "once" } };
const every = (n) => ({ handler: "handleBlock", filter: { kind: "polling", every: n } });
const called = { handler: "handleCalled", filter: { kind: "call" } };
const callHandlers = [{ function: "poke(uint256)", handler: "handlePoke" }];
const nonFatal = (manifest) => manifest.features.push("nonFatalErrors");
const editChild = (mapping) => (manifest) =>
  (manifest.templates[0].mapping = { ...manifest.templates[0].mapping, ...mapping });

export const SCENARIOS = {
  "every kind of value enters the proof": {
    mine: (chain) => chain.block(run("sample 0xAB01; sample auto; set Point x name=p; remove Sample ab01; note done")),
    notes: ["a1 done"],
    proof: "f2002c21d369570d",
  },
  "a write merges, and null clears a field": {
    mine: (chain) =>
      chain
        .block(run("set Thing t name=x a=y colour=null; get Thing t; resave Thing t"))
        .block(
          run("set Thing t a=z; inBlock Thing t; get Thing t"),
          run("set Thing t a=null; get Thing t; resave Thing t"),
        ),
    notes: ["a1 a=y colour=null id=t name=x", "a1 a=z id=t", "a1 a=z id=t name=x", "a1 id=t name=x"],
    proof: "e97921329e61d9e7",
  },
  "a removal brings no old field back": {
    mine: (chain) =>
      chain
        .block(run("set Thing t name=x a=y"))
        .block(run("remove Thing t; get Thing t"), run("set Thing t name=z"))
        .block(run("get Thing t")),
    notes: ["a1 none", "a1 id=t name=z"],
    proof: "b6952f6a2826f14e",
  },
  "derived lists follow the latest write": {
    mine: (chain) =>
      chain
        .block(run("set Thing k name=k parent=p friends=[p,q]; set Thing b name=b parent=p"))
        .block(
          run("set Thing k parent=q; related p children; related q children"),
          run("set Thing k parent=p friends=[q]; related p children; related q children"),
        )
        .block(run("remove Thing b; related p children")),
    notes: ["a1 [b]", "a1 [k]", "a1 [b,k]", "a1 []", "a1 [k]"],
    proof: "4e3d7f815c8aadeb",
  },
  "an immutable entity may change within its block, and skipDuplicates keeps the first": {
    mine: (chain) =>
      chain
        .block(run("set Fact f name=x; set First f name=x"), run("set Fact f name=y"))
        .block(run("set First f name=y"))
        .block(run("get Fact f")),
    notes: ["a1 id=f name=y"],
    proof: "3a8a21afdee1df81",
  },
  "a new source sees its whole block, after the older sources": {
    mine: (chain) =>
      chain.block(run("note early", B)).block({
        logs: [runLog("note 1", B), runLog(`note 2; create Child ${B}`), runLog("note 3", B), runLog("note 4")],
      }),
    notes: ["a1 2", "a1 4", "b2 1", "b2 3"],
    proof: "d723f2a28d69b5ff",
  },
  "a grandchild is indexed, and a repeated source only with another context": {
    mine: (chain) =>
      chain
        .block(
          run("note c", C),
          run(`create Child ${C}`, B),
          run(`create Child ${B}; create Child ${B.slice(2).toUpperCase()}`),
        )
        .skip(20)
        .block(run(`create Child ${C} x; create Child ${C} x`), run("note again", C)),
    notes: ["c3 c", "c3 again", "c3/x again"],
    proof: "ee5ede10e5014057",
  },
  "once and polling both run at the start block": {
    edit: withSources({ source: { startBlock: 10 }, blockHandlers: [every(5), once] }),
    mine: (chain) => chain.skip(9).block(run("note event")).skip(6),
    notes: ["a1 once 10", "a1 event", "a1 block 10", "a1 block 15"],
    proof: "3ab1c15a401fbfd1",
  },
  "a template's block handlers count from its creation": {
    edit: editChild({ blockHandlers: [every(4), once] }),
    mine: (chain) =>
      chain
        .skip(2)
        .block(run(`create Child ${B}`))
        .block(run(`create Child ${C}`))
        .skip(4),
    notes: ["b2 once 3", "b2 block 3", "c3 once 4", "c3 block 4", "b2 block 7", "c3 block 8"],
    proof: "3801cbd9300841e1",
  },
  "each trigger meets the sources in the manifest's order": {
    edit: withSources({ source: { address: undefined } }, { context: { tag: { type: "String", data: "x" } } }),
    mine: (chain) => chain.block(run("note 1"), run("note 2", B)),
    notes: ["0x 1", "a1/x 1", "0x 2"],
    proof: "f55a458760e34500",
  },
  "a source ends at its end block": {
    edit: withSources({ source: { endBlock: 2 } }, { source: { address: B, endBlock: 3 } }),
    mine: (chain) => [1, 2, 3, 4].forEach((n) => chain.block(run(`note ${n}`), run(`note ${n}`, B))),
    notes: ["a1 1", "b2 1", "a1 2", "b2 2", "b2 3"],
    outcome: "finished",
    proof: "8c62bbf303be4d09",
  },
  "topic filters pick logs, and logs of another shape are skipped": {
    edit: withSources({ eventHandlers: [{ event: MOVED, handler: "handleMoved", topic1: [B, C], receipt: true }] }),
    mine: (chain) =>
      chain.block(
        { logs: [movedLog(MAIN, 1), movedLog(B, 2), { address: MAIN, topics: [] }] },
        {
          logs: [
            { ...movedLog(C, 3), data: "0x" },
            { ...movedLog(C, 4), topics: movedLog(C, 4).topics.slice(0, 2) },
          ],
        },
        { logs: [movedLog(C, 5)] },
      ),
    notes: ["a1 moved 2 0x3ac2 with 3 logs", "a1 moved 5 0x3ac2 with 1 logs"],
    proof: "11996e13fde8e235",
  },
  "a transaction's events precede its calls, and failed calls are dropped": {
    edit: withSources({ callHandlers, blockHandlers: [called] }),
    mine: (chain) =>
      chain
        .block(
          {
            calls: [poke(1), poke(1), poke(2, B), poke(3, MAIN, { error: "Reverted" }), poke(4)],
            logs: [runLog("note event")],
          },
          { calls: [poke(5)], failed: true },
          { calls: [{ ...poke(6), input: poke(6).input.slice(0, 12) }] },
        )
        .block({ calls: [poke(7, B)] }),
    notes: ["a1 event", "a1 poke 1 true", "a1 poke 4 true", "a1 called 1"],
    proof: "c602b301bf237e13",
  },
  "calls see their block, and a revert is reported": {
    mine: (chain) =>
      chain.block(run("chase 1 3"), run("chase 0 1")).block(run(`chase 1 3; account ${MAIN}; account ${B}`)),
    notes: ["a1 chased 15", "a1 reverted", "a1 chased 22", "a1 2 true", "a1 2 false"],
    proof: "bce46a4189398586",
  },
  "a declared call takes members of a struct": {
    edit: (manifest) => {
      const calls = { next: "Probe[event.params.pair.token].next(event.params.pair.1)" };
      withSources({ eventHandlers: [{ event: "Paired((address,uint256))", handler: "handlePaired", calls }] })(
        manifest,
      );
      manifest.specVersion = "1.4.0";
    },
    mine: (chain) =>
      chain.block({
        logs: [{ address: MAIN, topics: [hashOf("Paired((address,uint256))")], data: `0x${word(B)}${word(20)}` }],
      }),
    notes: ["a1 paired 41"],
    proof: "78a98c40a8810f52",
  },
  "nonFatalErrors skips a failed handler's writes and sources": {
    edit: nonFatal,
    mine: (chain) =>
      chain
        .block(
          run("note 1"),
          run(`note lost; create Child ${B}; abort`),
          run("note 2; set Thing t nonsense=x"),
          run("note 3"),
        )
        .block(run("note unseen", B), run("create Missing x"), run("note 4")),
    notes: ["a1 1", "a1 3", "a1 4"],
    proof: "9d6ea37bb09306b5",
  },
  "a fatal failure keeps nothing of its block but the proof": {
    mine: (chain) =>
      chain.block(run("note 1")).block(run("note 2"), run("note 3; abort"), run("note 4")).block(run("note 5")),
    notes: ["a1 1"],
    outcome: "failed",
    proof: "1ee48c1a0b66936c",
  },
  "the legacy proof covers every kind of value, and failures": {
    edit: (manifest) => {
      nonFatal(manifest);
      manifest.specVersion = "0.0.5";
      manifest.schema.file = "../legacy.graphql";
    },
    mine: (chain) =>
      chain
        .block(run("sample 0x01; set Thing t name=x a=null friends=[a,b]"))
        .block(run("remove Thing t; abort"), run("note done")),
    notes: ["a1 done"],
    proof: "013034182894cc62",
  },
};
