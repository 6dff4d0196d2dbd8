# Trains one model. The Job's pod embeds the NATS server.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fewpass
resources:
  - ../base
  - train.yaml
components:
  - ../hardening
images:
  - {name: fewpass, newName: fewpass, newTag: dev} # Where you pushed it.
