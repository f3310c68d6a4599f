# One run on Kubernetes, with KubeRay 1.6 or later: kubectl apply -f cluster/rayjob.yaml
# Never run. Push the image of cluster/Dockerfile and name it below, and make a volume claim `distapp-data`
# that holds the input. Only the head mounts it. See docs/clusters.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: distapp
spec:
  entrypoint: distapp solve /data/region/scenario.yaml --out /data/run islands=32 stop.seconds=600
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: ray-head
              image: &image registry.example/distapp:0.1.0
              resources:
                requests: {cpu: "2", memory: 16Gi}
                limits: {cpu: "2", memory: 16Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
                - &shared-memory-mount {name: shared-memory, mountPath: /dev/shm}
          volumes:
            - {name: data, persistentVolumeClaim: {claimName: distapp-data}}
            # The object store holds the instance here. With a small /dev/shm it would fall back to disk.
            - &shared-memory {name: shared-memory, emptyDir: {medium: Memory, sizeLimit: 8Gi}}
    workerGroupSpecs:
      - groupName: islands
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {disable-usage-stats: "true"}
        template:
          spec:
            containers:
              - name: ray-worker
                image: *image
                resources:
                  requests: {cpu: "8", memory: 16Gi}
                  limits: {cpu: "8", memory: 16Gi}
                volumeMounts: [*shared-memory-mount]
            volumes: [*shared-memory]
