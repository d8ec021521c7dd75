# Two targets: `api`, which has no LibTorch, and `runner`.
FROM node:22-bookworm-slim AS compiled
WORKDIR /opt/runyard
COPY package.json package-lock.json .npmrc ./
COPY scripts/bootstrap.js scripts/
RUN npm ci --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev

FROM compiled AS built
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates cmake g++ ninja-build python3-pip
# A build sees no GPU, so the GPU image asks for the CUDA libraries with CUDA=1.
ARG CUDA=0
ENV RUNYARD_CACHE=/opt/runyard-cache RUNYARD_CUDA=$CUDA
RUN node --input-type=module -e "await (await import('#local')).ensureAddon()" \
  && rm -rf "$RUNYARD_CACHE/builds"

FROM node:22-bookworm-slim AS api
COPY --from=compiled /opt/runyard /opt/runyard
RUN ln -s /opt/runyard/apps/cli/runyard.js /usr/local/bin/runyard \
  && install -d -o node -g node /var/lib/runyard
ENV RUNYARD_HOME=/var/lib/runyard
USER node
ENTRYPOINT ["runyard"]
CMD ["serve", "--host", "0.0.0.0"]

FROM api AS runner
ARG CUDA=0
ENV RUNYARD_CACHE=/opt/runyard-cache RUNYARD_CUDA=$CUDA
COPY --from=built --chown=node:node /opt/runyard-cache /opt/runyard-cache
CMD ["runner"]
