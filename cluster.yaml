# An autoscaling Ray cluster on AWS: one head, and spot workers as runs ask for them.
# docs/clusters.md says how to use it. Replace the two values marked REPLACE first.
cluster_name: transit-islands
auth_mode: token
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false  # `ray down` terminates, so that no disk is left to pay for

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {}  # taken from the instance type
    node_config:
      InstanceType: m7i.xlarge
      # REPLACE with Ubuntu 24.04 for x86-64 in your region. Ray's default is Ubuntu 18.04.
      ImageId: &image ami-REPLACE
      # REPLACE with a group that admits only itself, and SSH from your own address.
      # Given none, Ray makes a group that opens SSH to everyone.
      SecurityGroupIds: &groups [sg-REPLACE]
      BlockDeviceMappings: &disks
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 50, VolumeType: gp3, Encrypted: true}
  spot_worker:
    resources: {}
    min_workers: 0
    max_workers: 8
    node_config:
      InstanceType: c7i.2xlarge
      InstanceMarketOptions: {MarketType: spot}
      ImageId: *image
      SecurityGroupIds: *groups
      BlockDeviceMappings: *disks

# `python -m build --wheel` makes this. Every node installs the same wheel and versions.
file_mounts:
  ~/dist: ./dist
  ~/constraints.txt: ./constraints.txt

# Nodes must agree on Python and Ray to the last digit. Ubuntu 24.04 fixes Python at 3.12.3.
# The commands stand under the head and the workers, since the autoscaler runs `setup_commands` twice.
setup_commands: []
head_setup_commands: &setup
  - cloud-init status --wait || true
  - python3 -c 'import ensurepip' || (sudo apt-get update -q && sudo apt-get install -qy python3-venv)
  - test -d ~/venv || python3 -m venv ~/venv
  # Ray's own commands run in an interactive shell, which reads this file.
  - grep -q venv/bin ~/.bashrc || echo 'export PATH="$HOME/venv/bin:$PATH"' >> ~/.bashrc
  # A mount deletes nothing, so the wheels of earlier versions may still be there.
  - ls -t ~/dist/transit_islands-*.whl | head -1 > ~/wheel.txt
  - ~/venv/bin/pip install -q -c ~/constraints.txt "ray[default]==2.61.0" boto3 -r ~/wheel.txt
  - ~/venv/bin/pip install -q --force-reinstall --no-deps -r ~/wheel.txt
worker_setup_commands: *setup

# `ray stop` ends any earlier Ray on the node, which belongs to this cluster alone.
# A stopped job is given two minutes to write its results, and not Ray's three seconds.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    RAY_kill_idle_workers_interval_ms=0 OPENBLAS_NUM_THREADS=1 RAY_JOB_STOP_WAIT_TIME_S=120
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    RAY_kill_idle_workers_interval_ms=0 OPENBLAS_NUM_THREADS=1
    ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
