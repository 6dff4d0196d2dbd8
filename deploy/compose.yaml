# The job service and two workers on one machine. See docs/kubernetes.md.
x-common: &common
  image: ${IMAGE:-fewpass}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    FEWPASS_NATS: nats://coordinator:4222
    FEWPASS_TOKEN: ${FEWPASS_TOKEN:?set FEWPASS_TOKEN to a random string}

services:
  coordinator:
    <<: *common
    command: [coordinator, serve, --data-dir, /state, --listen, ":4222"]
    volumes: ["state:/state"]

  worker:
    <<: *common
    command: [worker, --data-root, /data]
    volumes: ["${DATA:-../examples}:/data:ro", /var/tmp]
    deploy: {replicas: 2}

volumes:
  state:

networks:
  default:
    internal: true # Remove this to read from S3.
