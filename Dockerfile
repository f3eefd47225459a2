FROM rust:1-bookworm AS wasmtime
WORKDIR /crate
COPY packages/runtime/wasmtime .
RUN cargo build --release

FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts && rm -rf .turbo apps/dashboard/.next

FROM node:24-bookworm-slim
ENV NODE_ENV=production HOST=0.0.0.0 PORT=8000 DATA_DIR=/tmp/sluice
WORKDIR /app
COPY --from=build /app .
COPY --from=wasmtime /crate/target/release/libsluice_wasmtime.so packages/runtime/wasmtime/sluice-wasmtime.node
# A volume that is mounted here takes this owner.
RUN install -d -o 1000 -g 1000 /data
USER 1000:1000
EXPOSE 8000
# V8 gets a helper thread for each core but one, in place of four. docs/sharing.md says why.
ENTRYPOINT ["node", "--v8-pool-size=0", "apps/cli/dist/main.js"]
CMD ["api"]
