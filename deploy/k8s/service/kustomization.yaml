# The job service: NATS, three coordinators and a pool of workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fewpass
resources:
  - ../base
  - nats.yaml
  - coordinator.yaml
components:
  - ../hardening
configMapGenerator:
  - name: nats
    files: [nats.conf]
# deploy/secrets.sh makes these files.
secretGenerator:
  - name: raft
    files: [secrets/raft.crt, secrets/raft.key, secrets/raft-ca.crt]
images:
  - {name: fewpass, newName: fewpass, newTag: dev} # Where you pushed it.
