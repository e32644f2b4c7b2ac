// What the console's server sends. `lab/stations` and `console/routes` are where each is made.

type Child = VNode | string | number | false | null | undefined | Child[];
type Point = [number, number];
type Texts = Record<string, string>;
type JobName = "bedside" | "lab";

interface VNode {
  tag: string;
  props: Record<string, unknown>;
  children: (VNode | string)[];
}

interface Loaded<Value> {
  value?: Value;
  error?: string;
  fresh: boolean;
}

interface Setting {
  name: string;
  value: string;
  label: string;
  about: string;
  unit: string;
  kind: "number" | "text" | "choice" | "switch" | "several";
  options: string[];
  option_labels: Texts;
  main: boolean;
  run_time: boolean;
  file: boolean;
  varies?: boolean;
}

interface About {
  protocols: Record<
    string,
    { group: string; about: string; nirs: boolean | null; needs: string[] }
  >;
  models: string[];
  tables: string[];
  screen_token: string | null;
  folder: string;
}

interface Plan {
  protocol: string;
  subject: string;
  typed: Record<string, Texts>;
  practice: boolean | null;
  speed: string;
  nirs: string;
  montage: string;
  rate_hz: string;
  leave_out: string[];
  model: string | null;
  simulate: string;
  daily_rewards: string;
  daily_volume_ul: string;
  quiet_minutes: string;
}

interface Valve {
  reward_ms: number;
  reward_size: number;
  reward_unit: string;
  calibration: Point[];
}

interface Setup {
  board: string;
  simulated: boolean;
  monitor: boolean;
  touch: boolean;
  valves: Record<string, Valve>;
  subject: string;
  protocol: string;
  stage: string | null;
  model: string;
  simulate: string | null;
  daily_rewards: number | null;
  daily_volume_ul: number | null;
}

interface Status {
  state: "idle" | "fitting" | "running" | "valve";
  job?: JobName;
  subject?: string;
  protocol?: string;
  nirs?: string;
  practice?: boolean | null;
  speed?: number;
  quiet_minutes?: number | null;
  began_s?: number;
  ended_s?: number;
  length_s?: number;
  valve?: { kind: string; output: string };
  ending?: string;
  error?: string;
  record?: string | null;
  next_stage?: string | null;
  hazards?: string[];
}

interface Asked {
  number: number;
  question: string;
  known: string | null;
  offered: string | null;
  answer: string;
  rounds: number;
  verdict: string;
  signal: string;
  known_score: string;
  model_of: string;
}

interface TrialRow {
  number: number;
  asked: string | null;
  got: string | null;
  reason: string;
  latency_ms: number | null;
  outcome: string | null;
  rewards: number;
  unseen: boolean;
}

interface SiteQuality {
  site: string;
  fault: string | null;
  coupling: number | null;
}

interface Card {
  facts: string[];
  curves: number[][];
}

/** A station's topics, with its name. Any but the first three may be missing. */
interface Station {
  name: string;
  setup: Setup;
  status: Status;
  kind?: "real" | "rehearsal" | "simulated";
  doing?: string;
  rig?: {
    kind: string;
    identity: string;
    inputs: string[];
    outputs: Texts;
    panels: Record<string, number>;
  };
  block?: {
    protocol: string;
    stage: string | null;
    warnings: string[];
    note: string;
    watched: string | null;
    asks: boolean;
  };
  settings?: Setting[];
  progress?: { done: number; total: number | null; left_s: number | null };
  health?: {
    paused: boolean;
    pause_reason: string;
    silent_ms: number;
    missed_ticks: number;
    clock_error_us: number;
    bad_frames: number;
    resends: number;
  };
  trials?: {
    rows: TrialRow[];
    count: number;
    score?: { balanced_accuracy: number; chance_limit: number; trials: number } | null;
  };
  activity?: {
    elapsed_s: number;
    trials: number;
    recent: Point;
    rewards: number;
    amounts: Record<string, number>;
    last_act_s: number | null;
    quiet_s: number;
  };
  performance?: Point[];
  events?: [number, string][];
  transcript?: Asked[];
  queued?: string[];
  screen?: {
    heading?: string;
    asks?: boolean;
    private: boolean;
    trial: number;
    options: string[];
    cards: Card[];
  };
  display?: { lit?: Record<string, Point> };
  outputs?: { on: string[]; pulses: Record<string, number> };
  montage?: {
    name: string;
    simulated: boolean;
    sites: string[];
    shown: Texts;
    optodes: Record<string, Point>;
  };
  quality?: { sites: SiteQuality[]; advice: string; motion: boolean };
  trace?: [number, number, number, boolean][];
  traces?: {
    seconds: number;
    points: number;
    sites: Record<string, { range_um: number; hbo: string; hbr: string }>;
  };
  averages?: {
    window_s: number;
    classes: { name: string; windows: number; points: [number, number, number][] }[];
  };
  stream_stopped?: boolean;
  missing?: "participant" | "display";
  screen_late?: boolean;
  participant_page?: { voice: "ready" | "locked" | "none"; hidden: boolean };
  warnings?: string[];
  refused?: { text: string; number: number };
  notes?: string[];
  valve?: { said: string };
}

interface Listed {
  name: string;
  job: JobName | null;
  sessions: Record<string, number>;
  last_day: string | null;
}

interface PastSession {
  file: string;
  started: string;
  ran: string;
  stage: string | null;
  trials: number;
  correct: number | null;
  ending: string | null;
  rewards: number;
  answers: number | null;
}

interface Day {
  day: string;
  weight_g: number | null;
  rewards: number;
  amounts: Record<string, number>;
  simulated_rewards: number;
  notes: string[];
}

interface Profile {
  name: string;
  job: JobName | null;
  sessions: PastSession[];
  course: {
    name: string;
    protocol: string;
    next_stage: string | null;
    done: number;
    stages: number;
    session: number | null;
    sessions: number | null;
    completed: boolean;
  } | null;
  calibrated: {
    day: string;
    blocks: number;
    windows: number;
    protocol: string;
    settings: Texts;
    has_idle_class: boolean;
  } | null;
  due: { text: string; action: "course" | "calibrate" | "ask" | "none" };
  days: Day[];
  today: {
    rewards: number;
    volume_ul: number | null;
    daily_rewards: number | null;
    daily_volume_ul: number | null;
  };
  analyses: string[];
  notes: string[];
}

interface Verdict {
  advice: "go on" | "add a block" | "try other tasks" | "check the fit" | "withheld";
  headline: string;
  explanation: string;
  accuracy: number | null;
  interval: Point | null;
  chance_limit: number | null;
  windows: number;
  can_ask: boolean;
  forecast: string | null;
}

interface Source {
  source: string;
  label: string;
  detail: string;
  needs_montage: boolean;
  needs_rate: boolean;
  simulated: boolean;
  usable: boolean;
}

interface Saved {
  setups: {
    name: string;
    source: string;
    montage: string;
    rate_hz: number | null;
    leave_out: string[];
  }[];
  montages: { name: string; detail: string }[];
}

interface RecordRow {
  file: string;
  error?: string;
  subject: string;
  kind: string;
  started: string;
  board: string;
  ran: string;
  ending: string | null;
  trials: number;
  nirs: boolean;
}

interface Banner {
  tone: "bad" | "warn" | "info";
  title: string;
  text?: string;
  action?: Child;
}
