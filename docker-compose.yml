# A shared installation. docs/install.md says how to make the three secrets that it needs.
x-runner: &runner
  environment:
    RUNYARD_URL: http://api:7420
    RUNYARD_TOKEN: ${RUNYARD_TOKEN:?set it in .env}
  depends_on:
    api: { condition: service_healthy }
  init: true
  restart: unless-stopped
  # Longer than a runner's drain, so that it hands its tasks back before it is killed.
  stop_grace_period: 60s

services:
  mongodb:
    image: mongo:8.0
    environment:
      MONGO_INITDB_ROOT_USERNAME: runyard
      MONGO_INITDB_ROOT_PASSWORD: ${MONGO_PASSWORD:?set it in .env}
    healthcheck:
      # By its name, because during the first start a server without the password answers on loopback.
      test: [CMD, mongosh, --quiet, --host, mongodb, --eval, "db.adminCommand('ping')"]
      interval: 5s
      retries: 24
    networks: [database]
    volumes: ['mongodb:/data/db']
    restart: unless-stopped

  redis:
    image: valkey/valkey:9
    environment:
      REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
    # The password goes in by standard input, to stay out of the server's arguments.
    command:
      - sh
      - -c
      - |
        exec valkey-server - <<END
        requirepass "$$REDIS_PASSWORD"
        maxmemory-policy noeviction
        save ""
        END
    user: valkey
    healthcheck:
      test: [CMD-SHELL, 'REDISCLI_AUTH="$$REDIS_PASSWORD" valkey-cli ping | grep -q PONG']
      interval: 5s
      retries: 12
    restart: unless-stopped

  api:
    build: { context: ., target: api }
    environment:
      RUNYARD_MONGO_URL: mongodb://runyard:${MONGO_PASSWORD:?set it in .env}@mongodb:27017/runyard?authSource=admin
      RUNYARD_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379
      RUNYARD_TOKEN: ${RUNYARD_TOKEN:?set it in .env}
    ports: ['127.0.0.1:7420:7420']
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:7420/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 5s
      retries: 12
    depends_on:
      mongodb: { condition: service_healthy }
      redis: { condition: service_healthy }
    networks: [default, database]
    init: true
    restart: unless-stopped

  runner:
    <<: *runner
    build: { context: ., target: runner }
    command: [runner, --name, cpu]
    volumes: ['runner:/var/lib/runyard']

  gpu-runner:
    <<: *runner
    profiles: [gpu]
    build: { context: ., target: runner, args: { CUDA: '1' } }
    command: [runner, --name, gpu, --queue, gpu, --queue, default]
    volumes: ['gpu-runner:/var/lib/runyard']
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: all, capabilities: [gpu] }]

networks:
  # Only the API reaches MongoDB.
  database: { internal: true }

volumes:
  mongodb:
  runner:
  gpu-runner:
