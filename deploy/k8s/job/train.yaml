apiVersion: batch/v1
kind: Job
metadata:
  name: train
spec:
  backoffLimit: 4
  # Each new pod goes on from the checkpoint. An eviction is no failure, and bad
  # options or data would only fail again.
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    metadata:
      labels: {app.kubernetes.io/name: train, fewpass/nats: server}
    spec:
      restartPolicy: Never
      securityContext: {fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: train
          image: fewpass
          command:
            - coordinator
            - train
            - --listen=:4222
            - --nats-cert=/secrets/nats/nats.crt
            - --nats-key=/secrets/nats/nats.key
            - --min-workers=3
            - --worker-wait=15m
            - --checkpoint=/state/checkpoint
            - --out=/state/model.json
          args: # What to train.
            - --data=/data/train
            - --label=label
            - --loss=hinge
            - --lambda-ratio=0.01
          envFrom:
            - configMapRef: {name: settings}
          env:
            - {name: FEWPASS_NATS_CA, value: ""} # On a server it would demand certificates of the workers.
          ports:
            - {name: nats, containerPort: 4222}
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: state, mountPath: /state}
            - {name: client, mountPath: /secrets/client, readOnly: true}
            - {name: nats, mountPath: /secrets/nats, readOnly: true}
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: result}
        - name: client
          secret: {secretName: client}
        - name: nats
          secret: {secretName: nats}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: result
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
