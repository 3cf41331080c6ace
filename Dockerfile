# The relayer as a container. docs/operator.md shows how to run it.
FROM node:20-bookworm-slim AS build
WORKDIR /app
COPY . .
# No dependency of the relayer needs an install script.
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN install -d -o node -g node /data
USER node
VOLUME /data
# Off loopback, the relayer refuses to start until an API key exists.
ENV NODE_ENV=production TML_RELAYER_HOST=0.0.0.0 TML_RELAYER_PORT=8470
EXPOSE 8470
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.TML_RELAYER_PORT}/readyz`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "dist/cli/main.js", "relayer"]
