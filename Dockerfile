# Home Assistant's Supervisor sets this, and so gets the app. Any other build gets the plain image.
ARG BUILD_ARCH=plain

# Node 22 is the last release with an image for 32-bit Raspberry Pi OS.
FROM node:22-bookworm-slim AS build
WORKDIR /opt/ufsm
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN node scripts/build.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
# libsql does not say which C library its binaries are for, so npm installs both. Debian has glibc.
RUN rm -rf node_modules/@libsql/*-musl*
# A checkout made on Windows has CRLF and no executable bit.
RUN tr -d '\r' < scripts/docker-ufsm.sh > ufsm && chmod 755 ufsm

FROM node:22-bookworm-slim AS image-plain
RUN apt-get update && apt-get install -y --no-install-recommends gpiod && rm -rf /var/lib/apt/lists/*
RUN install -d -o node -g node -m 700 /data
COPY --from=build /opt/ufsm/node_modules /opt/ufsm/node_modules
COPY --from=build /opt/ufsm/dist /opt/ufsm/dist
COPY --from=build /opt/ufsm/ufsm /usr/local/bin/ufsm
COPY package.json LICENSE /opt/ufsm/
COPY blueprints /opt/ufsm/blueprints
COPY devices /devices
ENV NODE_ENV=production UFSM_DATA=/data UFSM_HTTP_HOST=0.0.0.0
USER node
VOLUME /data
EXPOSE 8780
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "http.get(`http://127.0.0.1:${process.env.UFSM_HTTP_PORT || 8780}/healthz`, (answer) => process.exit(answer.statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["ufsm"]
CMD ["run", "/devices"]

FROM image-plain AS image-amd64
# The Supervisor mounts /data and /config for root, and has a watchdog of its own.
USER root
HEALTHCHECK NONE
ENTRYPOINT ["node", "/opt/ufsm/dist/cli/app/main.js"]
CMD []

FROM image-amd64 AS image-aarch64

FROM image-${BUILD_ARCH}
