import { Inject, Module, type OnApplicationShutdown, type OnModuleInit } from "@nestjs/common";
import { periodically, Platform, type Periodic } from "@sluice/platform";
import { sampleHosting } from "./sample-hosting.ts";
import { UsageController } from "./usage.controller.ts";

const SAMPLE_MS = 60_000;

@Module({ controllers: [UsageController] })
export class MeteringModule implements OnModuleInit, OnApplicationShutdown {
  #sampler: Periodic | undefined;

  constructor(@Inject(Platform) private readonly platform: Platform) {}

  onModuleInit(): void {
    this.#sampler = periodically("Sampling stored bytes", SAMPLE_MS, this.platform.log, () =>
      sampleHosting(this.platform),
    );
  }

  async onApplicationShutdown(): Promise<void> {
    await this.#sampler?.stop();
  }
}
