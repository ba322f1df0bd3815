# From the repository's root: docker build --file deploy/Dockerfile --tag pointframe .
FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY kernels kernels
COPY scripts scripts
COPY src src
RUN npm ci --ignore-scripts && npm run build:js && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
USER 1000
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
