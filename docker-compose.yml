# Copy .env.example to .env, fill it in, and run "docker compose up --build". See docs/deploying.md.

x-plantbus: &plantbus
  build: .
  init: true
  restart: unless-stopped
  # Running webhooks get 10 s to finish, and then Node-RED gives its nodes 15 s to close.
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  logging: &logging
    driver: json-file
    options: { max-size: 10m, max-file: '5' }

# The editor and the headless service share a volume and the webhook port, so only one of them runs at a time.
services:
  editor:
    <<: *plantbus
    profiles: [editor]
    env_file: .env
    depends_on: [nats, plant]
    ports:
      - '${EDITOR_BIND:-127.0.0.1}:${EDITOR_PORT:-1880}:1880'
      - &webhooks '${WEBHOOK_BIND:-127.0.0.1}:${WEBHOOK_PORT:-8080}:${GATEWAY_PORT:-8080}'
    volumes:
      - data:/data

  headless:
    <<: *plantbus
    profiles: [headless]
    command: [plantbus, run, '${FLOW_FILE:-/flows/main.json}']
    env_file: .env
    depends_on: [nats, plant]
    ports:
      - *webhooks
    volumes:
      - data:/data
      - '${FLOW_DIR:-./docker/flows}:/flows:ro'

  nats:
    image: nats:2.14-alpine
    command: [nats-server, --jetstream, --store_dir, /data, --http_port, '8222']
    restart: unless-stopped
    stop_grace_period: 30s
    logging: *logging
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8222/healthz']
      interval: 15s
      timeout: 10s
    # It has no login, so it stays on loopback.
    ports:
      - '127.0.0.1:${NATS_PORT:-4222}:4222'
    volumes:
      - nats-data:/data

  plant:
    <<: *plantbus
    command: [plantbus, run, /flows/plant.json]
    # Its certificate names its host, and clients remember the certificate.
    hostname: plant
    environment:
      LOG_JSON: '${LOG_JSON:-false}'
    volumes:
      - plant-data:/data
      - ./docker/flows:/flows:ro

volumes:
  data:
  nats-data:
  plant-data:
