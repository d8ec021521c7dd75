export { TaskConsumer } from './consumer.ts';
export { EventBus, type Envelope } from './event-bus.ts';
export { probeRedis } from './health.ts';
export { TaskProducer } from './producer.ts';
export { reachableRedisUrl } from './redis.ts';
export { seal, unseal } from './seal.ts';
