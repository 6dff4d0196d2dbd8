# What the Job and the service share. Both give the workers a Service named nats.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
  - network.yaml
configMapGenerator:
  - name: settings
    literals:
      - FEWPASS_NATS=tls://nats:4222
      - FEWPASS_NATS_CA=/secrets/client/nats-ca.crt
      - FEWPASS_TOKEN_FILE=/secrets/client/token
      - FEWPASS_HTTP=:8080
      - FEWPASS_METRICS_TOKEN_FILE=/secrets/client/metrics-token
      - FEWPASS_LOG_FORMAT=json
# deploy/secrets.sh makes these files.
secretGenerator:
  - name: client
    files: [secrets/token, secrets/metrics-token, secrets/nats-ca.crt]
  - name: nats
    files: [secrets/nats.crt, secrets/nats.key]
