FROM nodered/node-red:5.0 AS build
USER root
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts
COPY . .
RUN npm pack

FROM nodered/node-red:5.0
# The node-red user. Kubernetes can only tell from a number that it is not root.
USER 1000
WORKDIR /usr/src/node-red

# Plantbus goes beside Node-RED and not into the volume, so a new image brings a new version.
COPY --from=build /build/node-red-contrib-plantbus-*.tgz ./plantbus.tgz
ARG npm_config_cache=/usr/src/node-red/.npm-cache
# The outbox's library is native code. If it does not load on this platform, the build fails, and not the first outage.
RUN npm install --omit=dev --engine-strict ./plantbus.tgz && rm -rf .npm-cache && node --require classic-level --eval 0
COPY docker/settings.js docker/healthcheck.js ./plantbus/
COPY --chown=1000:0 docker/flows/main.json /data/flows.json

ENV PLANTBUS_DATA_DIR=/data \
    PLANTBUS_HTTP_HOST=0.0.0.0 \
    PLANTBUS_HTTP_PORT=1880 \
    HERMES_HOST=0.0.0.0 \
    PATH=/usr/src/node-red/node_modules/.bin:${PATH}
VOLUME /data
EXPOSE 1880 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["node", "/usr/src/node-red/plantbus/healthcheck.js"]

# The base image's entry script would pass every command to the editor.
ENTRYPOINT []
CMD ["node-red", "--settings", "/usr/src/node-red/plantbus/settings.js"]
