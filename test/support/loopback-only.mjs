// Preloaded into graph-cli, whose `init` asks public registries first: it behaves as it does offline.
import { Socket } from "node:net";

const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = (typeof first === "object" ? first.host : typeof second === "string" && second) || "localhost";
  if (/^(localhost|127\.0\.0\.1|::1)$/.test(host)) return connect.apply(this, args);
  process.nextTick(() => this.destroy(new Error(`Tests stay on loopback, so ${host} is not contacted`)));
  return this;
};
